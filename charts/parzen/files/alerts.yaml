groups:
  - name: parzen
    rules:
      - alert: ParzenNoLeader
        # Each release has a leader. One whose pods are gone has no series, so the last day's are remembered.
        expr: |
          group by (namespace, job, service) (last_over_time(parzen_leader[1d]))
            unless on (namespace, job, service) parzen_leader == 1
          or absent(last_over_time(parzen_leader[1d]))
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No Parzen operator of {{ $labels.namespace }}/{{ $labels.job }} is leading.
          description: Running trials go on and keep their results, but no new ones start. Read the operator's log.
      - alert: ParzenStepsFailing
        expr: sum(rate(parzen_reconcile_errors_total[5m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The Parzen operator keeps failing to advance a job.
          description: Its log names the job and the error.
      - alert: ParzenApiErrors
        expr: sum(rate(parzen_api_errors_total[5m])) / sum(rate(parzen_api_requests_total[5m])) > 0.3
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Many of the Parzen operator's requests to the API server fail.
          description: parzen_api_requests_total shows the codes. 403 points to RBAC, a quota or admission.
      - alert: ParzenJobBlocked
        expr: max by (namespace, tuningjob, reason) (parzen_job_blocked) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'TuningJob {{ $labels.namespace }}/{{ $labels.tuningjob }} is blocked: {{ $labels.reason }}.'
          description: kubectl describe tj shows the cause. The job resumes by itself once that is gone.
      - alert: ParzenTrialsFailing
        expr: |
          max by (namespace, tuningjob) (parzen_job_trials{state="failed"} >= 5)
            > max by (namespace, tuningjob) (parzen_job_trials{state="succeeded"})
            + max by (namespace, tuningjob) (parzen_job_trials{state="pruned"})
          and on (namespace, tuningjob) parzen_job_phase{phase="Running"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Most trials of TuningJob {{ $labels.namespace }}/{{ $labels.tuningjob }} fail.
          description: parzen trials shows each reason.
      - alert: ParzenJobFailed
        # Only for an hour, since a failed job may stay for months.
        expr: |
          max by (namespace, tuningjob) (parzen_job_phase{phase="Failed"}) == 1
          unless max by (namespace, tuningjob) (parzen_job_phase{phase="Failed"} offset 1h) == 1
        labels: { severity: info }
        annotations:
          summary: TuningJob {{ $labels.namespace }}/{{ $labels.tuningjob }} has failed.
          description: Its Failed condition says why.
