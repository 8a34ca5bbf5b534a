#!/usr/bin/env bash
# The control plane, DNS, and the bridge that joins the nodes. cluster.sh runs this in fresh network, mount and PID
# namespaces, so the cluster has no route out, and its processes and firewall rules all end with this script.
set -euo pipefail
if [ "$PPID" != 1 ] || [ "$(cat /proc/1/comm)" != tini ]; then
  echo "start this with cluster.sh up" >&2
  exit 2
fi
cd "$STATE"
ADDRESS=10.200.0.1

network() {
  ip link set lo up
  ip link add cluster type bridge
  # Without an address of its own, a bridge takes a port's, and changes it when a node is cut off.
  ip link set cluster address 02:00:00:00:00:01 up
  ip address add $ADDRESS/24 dev cluster
  for number in $(seq "$MOST_NODES"); do ip route add "10.244.$((4 * number)).0/22" via "10.200.0.1$number"; done
  ip route add 10.96.0.0/16 via 10.200.0.11
}

start() {
  "${@:2}" >"log/$1.log" 2>&1 &
}

apiserver() { # Runs the API server, and restarts it whenever a line is written to the pipe.
  mkfifo restart-apiserver
  while true; do
    kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address $ADDRESS \
      --service-cluster-ip-range 10.96.0.0/16 --authorization-mode RBAC --client-ca-file ca.crt \
      --tls-cert-file server.crt --tls-private-key-file server.key --enable-aggregator-routing \
      --kubelet-client-certificate admin.crt --kubelet-client-key admin.key --kubelet-preferred-address-types InternalIP \
      --service-account-issuer https://kubernetes.default.svc --service-account-key-file server.key \
      --service-account-signing-key-file server.key --enable-admission-plugins OwnerReferencesPermissionEnforcement &
    read -r <restart-apiserver
    kill -KILL $!
    wait $! || sleep 1
  done
}

mkdir log
network
cat >Corefile <<CONFIG
cluster.local {
  kubernetes cluster.local {
    kubeconfig $STATE/node.kubeconfig
  }
}
CONFIG
start etcd etcd --data-dir etcd --unsafe-no-fsync
start apiserver apiserver
start relay socat UNIX-LISTEN:api.sock,fork,backlog=512 TCP:127.0.0.1:6443,nodelay
until kubectl --kubeconfig node.kubeconfig get --raw /readyz >/dev/null 2>&1; do sleep 0.3; done
# By default, a silent node is noticed after 50 s, and the pods of one node are evicted every 10 s.
start controllers kube-controller-manager --kubeconfig node.kubeconfig --leader-elect=false --root-ca-file ca.crt \
  --service-account-private-key-file server.key --use-service-account-credentials \
  --node-monitor-grace-period 25s --node-monitor-period 2s --node-eviction-rate 1
start scheduler kube-scheduler --kubeconfig node.kubeconfig --leader-elect=false
start dns coredns -conf Corefile
wait
