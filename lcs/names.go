package lcs

// The constants here are untyped, since the fields that hold them are strings.

// The names of the engines, for [Query.Engine]. [Engines] describes them.
const (
	EngineAuto          = "auto"
	EngineSieve         = "sieve"
	EngineTradeoff      = "tradeoff"
	EngineRabinKarp     = "rabin-karp"
	EngineSublinear     = "sublinear"
	EngineNaive         = "naive"
	EngineLCE           = "lce"
	EngineLCERandom     = "lce-random"
	EngineSuffixArray   = "suffix-array"
	EngineSuffixTree    = "suffix-tree"
	EngineDAWG          = "dawg"
	EngineCDAWG         = "cdawg"
	EngineSuffixTreeLCA = "suffix-tree-lca"
)

// The values of [Cluster.Executor].
const (
	ExecutorLocal  = "local"  // child processes
	ExecutorSlurm  = "slurm"  // job arrays
	ExecutorScript = "script" // [Cluster.Script] starts the tasks
)

// The options that only some engines have, as [Engine.Offers] lists them. They are
// values of [UsageError.Option] too.
const (
	OptionEpsilon    = "epsilon"
	OptionMonteCarlo = "monte-carlo"
	OptionRepeats    = "repeats"
	OptionTies       = "ties"
	OptionWorkDir    = "work-dir"
)

// The other values of [UsageError.Option]. Each is named for its field of [Query],
// [Options], [Cluster] or [Output].
const (
	OptionAction             = "action"
	OptionDropOver           = "drop-over"
	OptionMinKeep            = "min-keep"
	OptionOut                = "out"
	OptionCheckpointInterval = "checkpoint-interval"
	OptionEngine             = "engine"
	OptionAgainst            = "against"
	OptionAgainstFields      = "against-field"
	OptionExecutor           = "executor"
	OptionKeep               = "keep"
	OptionMaxDisk            = "max-disk"
	OptionMinDocs            = "min-docs"
	OptionMinLength          = "min-length"
	OptionNoPruning          = "no-pruning"
	OptionPatterns           = "pattern"
	OptionS3Endpoint         = "s3-endpoint"
	OptionScript             = "script"
	OptionShards             = "shards"
	OptionSize               = "size" // the argument of [Estimate]
	OptionSlurmArgs          = "slurm-arg"
	OptionThreads            = "threads"
	OptionTop                = "top"
	OptionWholeSegments      = "whole"
)
