# For the engineer on call. They assume a scrape job named "ictalwatch".
groups:
  - name: ictalwatch
    rules:
      - alert: MonitorDown
        expr: up{job="ictalwatch"} == 0 or absent(up{job="ictalwatch"})
        for: 30s
        labels: { severity: page }
        annotations: { summary: "The web server does not answer, so no alarm reaches anyone." }
      - alert: PartNotReady
        expr: ictalwatch_ready == 0
        for: 30s
        labels: { severity: page }
        annotations: { summary: "{{ $labels.part }} is not working. Run `ictalwatch doctor`." }
      - alert: BedsNotMonitored
        expr: ictalwatch_beds{state="not_monitoring"} > 0
        for: 5m
        labels: { severity: page }
        annotations: { summary: "{{ $value }} beds are not being monitored." }
      - alert: AlarmUnanswered
        expr: ictalwatch_longest_wait_seconds > 600
        labels: { severity: page }
        annotations: { summary: "A high-priority alarm has waited ten minutes for a person." }
      - alert: MessagesUndelivered
        expr: ictalwatch_undelivered_messages > 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: "Alarm messages are not reaching a contact." }
      - alert: AnalysisLagging
        expr: ictalwatch_longest_lag_seconds > 1.5
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "The analysis runs late. Add workers." }
      - alert: DiskFilling
        expr: predict_linear(ictalwatch_disk_free_bytes[6h], 86400) < 0
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "The data folder's disk will be full within a day." }
