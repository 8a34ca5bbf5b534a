# promtool test rules test/prometheus/alerts.test.yaml
rule_files: [../../charts/parzen/files/alerts.yaml]
tests:
  - name: a healthy operator with a standby, a brief block and an old failure raises nothing
    interval: 1m
    input_series:
      - { series: 'parzen_leader{instance="a"}', values: 1x120 }
      - { series: 'parzen_leader{instance="b"}', values: 0x120 }
      - { series: 'parzen_api_requests_total{code="200"}', values: 0+60x120 }
      - { series: parzen_api_errors_total, values: 0+1x120 }
      - { series: parzen_reconcile_errors_total, values: 3x120 }
      - { series: 'parzen_job_blocked{namespace="n",tuningjob="a",reason="Unschedulable"}', values: _x110 1x9 }
      - { series: 'parzen_job_phase{namespace="n",tuningjob="old",phase="Failed"}', values: 1x120 }
      - { series: 'parzen_job_phase{namespace="n",tuningjob="a",phase="Running"}', values: 1x120 }
      - { series: 'parzen_job_trials{namespace="n",tuningjob="a",state="failed"}', values: 6x120 }
      - { series: 'parzen_job_trials{namespace="n",tuningjob="a",state="succeeded"}', values: 2x120 }
      - { series: 'parzen_job_trials{namespace="n",tuningjob="a",state="pruned"}', values: 9x120 }
    promql_expr_test:
      - { eval_time: 119m, expr: 'ALERTS{alertstate="firing"}', exp_samples: [] }

  - name: a missing operator is noticed
    interval: 1m
    input_series: [{ series: parzen_leader, values: 1x5 stale }]
    promql_expr_test:
      - eval_time: 20m
        expr: count by (alertname) (ALERTS{alertstate="firing"})
        exp_samples: [{ labels: '{alertname="ParzenNoLeader"}', value: 1 }]

  - name: a shard that is gone, and one that cannot lead, are noticed beside a healthy one
    interval: 1m
    input_series:
      - { series: 'parzen_leader{namespace="p",job="healthy",instance="old"}', values: 1x5 stale }
      - { series: 'parzen_leader{namespace="p",job="healthy",instance="new"}', values: _x6 1x60 }
      - { series: 'parzen_leader{namespace="p",job="gone"}', values: 1x5 stale }
      - { series: 'parzen_leader{namespace="q",job="healthy"}', values: 0x60 }
    promql_expr_test:
      - eval_time: 50m
        expr: count by (namespace, job) (ALERTS{alertstate="firing"})
        exp_samples:
          - { labels: '{namespace="p",job="gone"}', value: 1 }
          - { labels: '{namespace="q",job="healthy"}', value: 1 }

  - name: every trouble at once raises every alert
    interval: 1m
    input_series:
      - { series: parzen_leader, values: 0x30 }
      - { series: 'parzen_api_requests_total{code="403"}', values: 0+60x30 }
      - { series: parzen_api_errors_total, values: 0+30x30 }
      - { series: parzen_reconcile_errors_total, values: 0+6x30 }
      - { series: 'parzen_job_blocked{namespace="n",tuningjob="a",reason="QuotaExceeded"}', values: 1x30 }
      - { series: 'parzen_job_phase{namespace="n",tuningjob="b",phase="Failed"}', values: 0x10 1x20 }
      - { series: 'parzen_job_phase{namespace="n",tuningjob="c",phase="Running"}', values: 1x30 }
      - { series: 'parzen_job_trials{namespace="n",tuningjob="c",state="failed"}', values: 6x30 }
      - { series: 'parzen_job_trials{namespace="n",tuningjob="c",state="succeeded"}', values: 2x30 }
      - { series: 'parzen_job_trials{namespace="n",tuningjob="c",state="pruned"}', values: 0x30 }
    promql_expr_test:
      - eval_time: 25m
        expr: count by (alertname, tuningjob) (ALERTS{alertstate="firing"})
        exp_samples:
          - { labels: '{alertname="ParzenNoLeader"}', value: 1 }
          - { labels: '{alertname="ParzenStepsFailing"}', value: 1 }
          - { labels: '{alertname="ParzenApiErrors"}', value: 1 }
          - { labels: '{alertname="ParzenJobBlocked",tuningjob="a"}', value: 1 }
          - { labels: '{alertname="ParzenJobFailed",tuningjob="b"}', value: 1 }
          - { labels: '{alertname="ParzenTrialsFailing",tuningjob="c"}', value: 1 }
