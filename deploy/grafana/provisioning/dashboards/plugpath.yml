apiVersion: 1
providers:
  - name: plugpath
    type: file
    options: {path: /etc/grafana/dashboards}
