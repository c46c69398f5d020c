#!/bin/sh
# Deduplicates each new folder under DIR/incoming against all earlier ones, into DIR/clean.
# After any failure or crash, run it again. See index.md.
set -eu
data=${1:?usage: nightly.sh DIR}

xlcs index add "$data/index" # makes an empty index on the first night
mkdir -p "$data/clean" "$data/done"
for batch in "$data"/incoming/*; do
	[ -d "$batch" ] || continue
	name=$(basename "$batch")
	clean=$data/clean/$name
	if [ -e "$data/done/$name" ]; then
		echo "nightly.sh: an earlier folder was also named $name, and this one would replace its text; rename $batch" >&2
		exit 1
	fi
	# The manifest is written last, so an earlier run that left one has finished this step.
	[ -e "$clean/.xlcs-manifest.json" ] || xlcs dedup --against "$data/index" --out "$clean" "$batch"
	xlcs index add "$data/index" "$batch"
	mv "$batch" "$data/done/"
done
