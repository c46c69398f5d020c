package main

import "time"

// The scripts for [manner.before] that make what the rows of lookupRows read, once.
const (
	needLettersIndex = `[ -d index-letters ] || xlcs index add index-letters --normalize letters "$CORPORA/code/zst"; `
	// The passage is 300 characters from the middle of the first long record of a shard.
	needPassage = `[ -f passage ] || python3 -c 'import json, sys
text = next(text for line in sys.stdin if len(text := json.loads(line)["text"]) > 6000)
print(text[3000:3300], end="")' <"$CORPORA/code/jsonl/part-014.jsonl" >passage; `
	needEarlierShards = `[ -d shards-earlier ] || { mkdir shards-earlier; ln -s "$CORPORA"/code/zst/* shards-earlier; rm shards-earlier/part-028.*; }; `

	needSmallFiles = `[ -d small ] || { mkdir small; cat "$CORPORA"/web/jsonl/* >web; split -n r/1000 -d -a 3 --additional-suffix .jsonl web small/; rm web; }; `
	needAddedOnce  = needSmallFiles + `[ -d index-once ] || xlcs index add index-once small; `
	needAddedOften = needSmallFiles + `[ -d index-often ] || for file in small/*; do xlcs index add -q index-often "$file"; done; `
)

// lookupRows ask of an index what they also ask of its shards, and require the same output.
func lookupRows() []row {
	// A query ends in the flag, if any, that takes the first input.
	compared := func(name string, indexed, shards row) row {
		indexed.name, indexed.memory, shards.memory = "lookup-"+name, 256, 256
		indexed.sameAs, indexed.against = shards.command(), against("shards", shards.command())
		return indexed
	}
	screen := func(name, items, mode, index, before string) row {
		flags := "screen --min-length 100 --normalize " + mode
		return compared(name,
			row{query: flags + " " + index + " --test", inputs: []string{items}, manner: manner{before: before}},
			row{query: flags + " --test", inputs: []string{items, "code/zst"}, manner: manner{runs: 2}})
	}
	locate := compared("locate",
		row{query: "locate --pattern-file passage " + wholeIndex, manner: manner{before: needWholeIndex + needPassage}},
		row{query: "locate --pattern-file passage", inputs: []string{"code/zst"}, manner: manner{before: needPassage, runs: 2}})
	dedup := compared("dedup",
		row{query: "dedup --against " + earlierIndex, inputs: []string{lastShard}, manner: manner{before: needEarlierIndex, runs: 2}},
		row{query: "dedup --against shards-earlier", inputs: []string{lastShard}, manner: manner{before: needEarlierShards, runs: 1, patience: 10 * time.Minute}})

	onWeb := func(index, before string) row {
		return row{query: "screen --min-length 100 --normalize none " + index + " --test", inputs: []string{"items/web.jsonl"}, manner: manner{before: before}}
	}
	additions := compared("additions", onWeb("index-often", needAddedOften), onWeb("index-once", needAddedOnce))
	additions.against.name = "one addition"

	return []row{
		screen("screen-letters", "items/code.jsonl", "letters", "index-letters", needLettersIndex),
		screen("screen", "items/code.jsonl", "none", wholeIndex, needWholeIndex),
		screen("screen-verbatim", "items/verbatim.jsonl", "none", wholeIndex, needWholeIndex),
		locate, dedup, additions,
	}
}
