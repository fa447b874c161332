# The simulated line of compose.yaml. For a real one, start from `plugpath init`.
version: 1
name: Simulated line
plc: {host: 127.0.0.1, s7: {port: 1102}}
http: {host: 0.0.0.0, token: {env: PLUGPATH_TOKEN}}
journal: {file: /var/lib/plugpath/plugpath.sqlite3}
simulator: {weak_percent_of_gaps: 10, missed_pick_percent: 1}
machine:
  home_mm: {x: 0, y: 0}
  waste_bin_mm: {x: 330, y: 0}
  axis_limits_mm: {x: {min: 0, max: 680}, y: {min: 0, max: 540}}
  speed_mm_per_second: 600
  action_seconds: {pick: 0.5, place: 0.5, cull: 0.5, discard: 0.3}
recipes:
  1:
    name: Tomato, 72 cells
    supply:
      tray_type: 72
      first_cell_mm: {x: 25, y: 520}
      end_of_first_row_mm: {x: 250, y: 520}
      end_of_first_column_mm: {x: 25, y: 25}
    target:
      tray_type: 72
      first_cell_mm: {x: 410, y: 520}
      end_of_first_row_mm: {x: 635, y: 520}
      end_of_first_column_mm: {x: 410, y: 25}
