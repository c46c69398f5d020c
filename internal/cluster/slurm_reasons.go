package cluster

import (
	"regexp"
	"slices"
	"strings"
)

// A refusal is the kind of a failure of one of Slurm's commands. The texts that tell them
// apart are Slurm's own error strings and job reason codes.
type refusal int

const (
	otherRefusal refusal = iota // probably the fault of the request
	unreachable                 // the controller may have got the request all the same
	userLimit                   // the user has as many jobs as allowed
	sharedLimit                 // so has an account, a QOS or the whole controller
)

// sbatchSleeps is what sbatch says when the controller holds MaxJobCount jobs. It would then
// try the same array again for two minutes.
const sbatchSleeps = "sleeping and retrying"

func refusalOf(err error) refusal {
	says := func(texts ...string) bool {
		return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(err.Error(), text) })
	}
	switch {
	case says("AssocMaxSubmitJobLimit", "QOSMaxSubmitJobPerUserLimit"):
		return userLimit
	case says("GrpSubmitJobsLimit", "MaxSubmitJobsPerAccount", sbatchSleeps, "Resource temporarily unavailable", "Unable to create job record"):
		return sharedLimit
	case says(noAnswer, "Socket timed out", "Unable to contact slurm controller", "Zero Bytes were transmitted", "standby mode",
		"Communication connection failure", "Communication shutdown failure", "Protocol authentication error",
		"Connection refused", "Connection reset", "Connection timed out", "Unexpected message received", "System submissions disabled"):
		return unreachable
	}
	return otherRefusal
}

func (r refusal) isLimit() bool { return r == userLimit || r == sharedLimit }

// limitName returns Slurm's name for the limit that an error reports.
func limitName(err error) string {
	if name := regexp.MustCompile(`\w+SubmitJob\w+`).FindString(err.Error()); name != "" {
		return name
	}
	return "MaxJobCount"
}

// neverStarts reports a job that is pending for a reason that no waiting will remove.
// Limits on what all of a user's jobs may have, holds, and nodes that are down are not such.
// For some reasons squeue prints a sentence in place of the code.
func (j job) neverStarts() bool {
	switch {
	case j.state == "RESV_DEL_HOLD":
		return true
	case j.state != "PENDING":
		return false
	case j.reason == "DependencyNeverSatisfied", j.reason == "InvalidAccount":
		return true
	case j.reason == "ReservationDeleted", strings.HasPrefix(j.reason, "Reservation ") && strings.HasSuffix(j.reason, " was deleted"):
		return true
	case strings.Contains(j.partitions, ","):
		return false // the reason is that of one of them
	case strings.Contains(j.reason, "not permitted to use this partition"), strings.Contains(j.reason, "so it can't use this partition"):
		return true
	}
	switch j.reason {
	case "BadConstraints", "PartitionTimeLimit", "PartitionConfig", "MaxMemPerLimit", "InvalidQOS", "QOSNotAllowed", "AccountNotAllowed":
		return true
	}
	isMaximum := strings.HasPrefix(j.reason, "AssocMax") || strings.HasPrefix(j.reason, "QOSMax")
	return isMaximum && (strings.Contains(j.reason, "PerJob") || strings.Contains(j.reason, "PerNode")) || strings.HasPrefix(j.reason, "QOSMin")
}
