#!/bin/bash
# A Solr pod's preStop hook. On a scale-in it waits until the pod is empty; on a restart, until the restart gate grants it.
set -u

: "${STATEFUL_SET:?}"
: "${AUTOSCALER_CA_FILE:=/etc/autoscaler-tls/tls.crt}"
if [[ -f $AUTOSCALER_CA_FILE ]]; then
  : "${AUTOSCALER_URL:=https://solr-autoscaler:8990}"
  export CURL_CA_BUNDLE=$AUTOSCALER_CA_FILE
fi
: "${AUTOSCALER_URL:=http://solr-autoscaler:8990}"
: "${AUTOSCALER_TOKEN_FILE:=/etc/tokens/write}"
: "${KUBERNETES_URL:=https://kubernetes.default.svc}"
: "${ACCOUNT_DIR:=/var/run/secrets/kubernetes.io/serviceaccount}"
: "${RESTART_TAKES:=15m}"
: "${GRANT_WAIT_SECONDS:=600}"
: "${PROTECT:=false}"
: "${POD:=$HOSTNAME}"
# Under an Ingress the host is not the name of the pod.
: "${SOLR_HOST:=$POD}"
: "${POLL_SECONDS:=10}"
: "${TERMINATION_LOG:=/dev/termination-log}"

fail() {
  echo "$1" | tee "$TERMINATION_LOG" >&2
  exit 1
}

# It outlasts some minutes of outage, and fails at once on a refusal. The token stays out of the process list.
ask() {
  local token_file=$1 answer
  shift
  for _ in {1..30}; do
    answer=$(printf 'Authorization: Bearer %s' "$(<"$token_file")" |
      curl --silent --max-time 20 --write-out '%{http_code}' --header @- "$@")
    case ${answer: -3} in
      200) echo "$answer" && return ;;
      4??) break ;;
    esac
    sleep "$POLL_SECONDS"
  done
  fail "$* answered $answer"
}

scale_url="$KUBERNETES_URL/apis/apps/v1/namespaces/$(<"$ACCOUNT_DIR/namespace")/statefulsets/$STATEFUL_SET/scale"
scale=$(ask "$ACCOUNT_DIR/token" --cacert "$ACCOUNT_DIR/ca.crt" "$scale_url") || exit

# A size of 0 is left out of the answer. It counts as a restart, since it leaves nowhere to move replicas to.
if [[ $scale =~ \"spec\":[[:space:]]*\{[[:space:]]*\"replicas\":[[:space:]]*([0-9]+) ]] && ((${POD##*-} >= BASH_REMATCH[1])); then
  drain=$(ask "$AUTOSCALER_TOKEN_FILE" -X POST "$AUTOSCALER_URL/api/drains?node=$SOLR_HOST") || exit
  until [[ $drain == *'"safeToRemove": true'* ]]; do
    sleep "$POLL_SECONDS"
    drain=$(ask "$AUTOSCALER_TOKEN_FILE" "$AUTOSCALER_URL/api/drains?node=$SOLR_HOST") || exit
  done
else
  restart_url="$AUTOSCALER_URL/api/restarts?node=$SOLR_HOST"
  restart=$(ask "$AUTOSCALER_TOKEN_FILE" -X POST "$restart_url&duration=$RESTART_TAKES&protect=$PROTECT") || exit
  until [[ $restart == *'"obstacles": []'* ]]; do
    # The hook also runs for a pod that has failed its liveness probe, and must not keep that from restarting for hours.
    if ((SECONDS >= GRANT_WAIT_SECONDS)); then
      ask "$AUTOSCALER_TOKEN_FILE" -X DELETE "$restart_url" >/dev/null
      fail "The restart was not granted: $restart"
    fi
    sleep "$((POLL_SECONDS < 2 ? POLL_SECONDS : 2))"
    restart=$(ask "$AUTOSCALER_TOKEN_FILE" "$restart_url") || exit
  done
fi
