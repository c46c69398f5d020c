#!/bin/sh
# A sketch for --executor script, which the tests do not run. It makes each step a Kubernetes
# Indexed Job. The inputs, the work folder and xlcs must be on a volume that is mounted at
# /data, also where the command runs.
job=$(jq -n --arg program "$1" --arg dir "$2" --argjson tasks "$3" --arg memory "$((2 * $4))" --arg cpu "$5" --argjson user "$(id -u)" '{
  apiVersion: "batch/v1", kind: "Job", metadata: {generateName: "xlcs-"},
  spec: {completionMode: "Indexed", completions: $tasks, parallelism: $tasks, backoffLimitPerIndex: 0, template: {spec: {
    restartPolicy: "Never", securityContext: {runAsUser: $user},
    volumes: [{name: "data", persistentVolumeClaim: {claimName: "data"}}],
    containers: [{
      name: "task", image: "busybox", volumeMounts: [{name: "data", mountPath: "/data"}],
      command: ["sh", "-c", "exec \"$0\" work \"$1\" $JOB_COMPLETION_INDEX >>\"$1/$JOB_COMPLETION_INDEX.log\" 2>&1", $program, $dir],
      resources: {requests: {memory: $memory, cpu: $cpu}}}]}}}}' | kubectl create -o name -f -) || exit
trap 'kubectl delete --wait=false "$job"' EXIT
trap exit INT TERM
until kubectl get "$job" -o 'jsonpath={.status.conditions[*].type}' | grep -qwE 'Complete|Failed'; do sleep 5; done
