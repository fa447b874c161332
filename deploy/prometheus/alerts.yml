# None of these fires for a machine that is merely switched to manual or has no trays.
groups:
  - name: plugpath
    rules:
      - alert: PlugpathDown
        expr: up{job="plugpath"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.machine }}: plugpath does not answer"
          description: No answer for 1 minute. Check the edge box's power and network, then `systemctl status plugpath`.
      - alert: PlugpathPlcDown
        expr: plugpath_plc_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.machine }}: no heartbeat from the PLC"
          description: No heartbeat for 2 minutes. Check that the CPU has power and is in RUN, and the cable. The live page names the cause.
      - alert: PlugpathJournalDown
        expr: plugpath_journal_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.machine }}: the journal cannot be written"
          description: The disk is full or the journal is damaged, so no job is sent. Free some space, or move the journal away as the live page says.
      - alert: PlugpathBlocked
        expr: plugpath_state{state="waiting_for_gateway"} == 1 and ignoring(state) plugpath_journal_up == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.machine }}: plugpath holds up the line"
          description: No job for 2 minutes, as with an unknown recipe, rejected jobs or a second gateway. Do what the live page says.
      - alert: PlugpathStopped
        expr: plugpath_stop == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.machine }}: plugpath has stopped the line ({{ $labels.code }})"
          description: A stop has waited 1 minute for the operator. The live page says what to do, and what a press of the button will mean.
      - alert: PlugpathVisionDown
        expr: plugpath_state{state="waiting_for_vision"} == 1 or ignoring(state) plugpath_vision_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.machine }}: no results from the vision station"
          description: No link or no usable result for 2 minutes. Check the camera's power, cable, light and program.
      - alert: PlugpathWaitingForSupply
        expr: plugpath_state{state="waiting_for_supply"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: no supply tray"
          description: The line has waited 5 minutes in automatic mode. Put a supply tray in.
      - alert: PlugpathGripperOff
        expr: plugpath_grippers_off > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: a gripper is switched off"
          description: The PLC has had a gripper off for 15 minutes, so the line is slower and may leave seedlings unused. The live page names it. Repair it, and switch it on.
      - alert: PlugpathGripperLeftOut
        expr: plugpath_grippers_left_out > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: a gripper keeps failing"
          description: plugpath works without a gripper that is blocked, or kept missing or dropping plugs. The live page names it. Clean or repair it. After misses or drops, press the button to try again.
      - alert: PlugpathMissedPicks
        expr: >-
          increase(plugpath_missed_picks_total[30m]) > 0.05 * increase(plugpath_seedlings_total[30m])
          and increase(plugpath_missed_picks_total[30m]) >= 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: picks keep failing"
          description: Over 5 misses per 100 seedlings in 30 minutes. Clean the gripper, and check the plugs' moisture and the supply's taught corners.
      - alert: PlugpathGripperFailing
        expr: >-
          (sum without(failure) (increase(plugpath_gripper_failures_total[30m])) >= 10)
          > ignoring(gripper) group_left
          0.7 * sum without(failure, gripper) (increase(plugpath_gripper_failures_total[30m]))
          and ignoring(gripper) sum without(failure, gripper) (increase(plugpath_gripper_failures_total[30m]))
          > 0.02 * increase(plugpath_seedlings_total[30m])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: gripper {{ $labels.gripper }} misses or drops plugs"
          description: Over 2 misses or drops per 100 seedlings in 30 minutes, and one gripper has over 70% of them. Clean that gripper, and check its needles, air and offset.
      - alert: PlugpathRepeatedStops
        expr: >-
          sum without(code) (increase(plugpath_stops_total{code!~"supply_not_changed|lots_mixed|plugs_stuck"}[1h])) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: the line is stopped again and again"
          description: 3 or more stops in an hour, apart from those for a change of recipe or lot, or for stuck plugs. Their cause may not have been mended. The live page lists them under Alarms.
      - alert: PlugpathFewPlants
        expr: >-
          increase(plugpath_seedlings_total[1h])
          / ignoring(state) (increase(plugpath_state_seconds_total{state="working"}[1h]) > 900)
          < 0.6 * increase(plugpath_seedlings_total[1d])
          / ignoring(state) increase(plugpath_state_seconds_total{state="working"}[1d])
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: fewer plants per hour than usual"
          description: Plants per working hour are under 60% of the last day's. Unless the recipe explains it, check for grippers that are out of use, misses, culls and the speed override.
      - alert: PlugpathManyGaps
        expr: >-
          sum without(cell) (increase(plugpath_target_cells_total{cell=~"empty|weak"}[1h]))
          > 0.3 * (sum without(cell) (increase(plugpath_target_cells_total[1h])) > 1000)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: recipe {{ $labels.recipe }} has many gaps"
          description: Over 30% gaps in the last hour. Look at a tray. If it is fuller than that, clean the camera and its light; if not, tell the grower.
      - alert: PlugpathLowFillRate
        expr: >-
          increase(plugpath_verified_plants_total[1h])
          < 0.95 * (increase(plugpath_verified_cells_total[1h]) > 300)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: finished trays are not full"
          description: The trays that `guards.verify_every` inspected in the last hour were under 95% full. Look at one. If it is full, clean the camera; if not, check the grippers and the taught corners.
      - alert: PlugpathTrayOffset
        expr: >-
          abs(avg_over_time(plugpath_tray_offset_cells[30m])) > 0.2
          and changes(plugpath_tray_offset_cells[30m]) >= 3
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: {{ $labels.kind }} trays stop beside their place"
          description: For 30 minutes, the trays in the photos lay over 0.2 cells from their corners on average. Check the tray stop and the camera's mount. If both are right, correct `photo_corners`.
      - alert: PlugpathSlowCycles
        expr: >-
          increase(plugpath_cycle_duration_seconds_sum[1h])
          > 1.25 * (increase(plugpath_predicted_cycle_duration_seconds_sum[1h]) > 300)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: the gantry is slower than configured"
          description: Cycles take 25% longer than predicted. Check the speed override and the axes, or correct the speeds under `machine` in the config.
      - alert: PlugpathLinkUnstable
        expr: increase(plugpath_plc_reconnects_total[30m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: the link to the PLC keeps breaking"
          description: Over 5 reconnects in 30 minutes. Check the cable and the switch, and whether another device has the PLC's address.
      - alert: PlugpathConfigRefused
        expr: plugpath_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.machine }}: the changed config is not in force"
          description: The old config still runs. If `plugpath check` finds faults, the next start would fail, so correct them and reload. Otherwise the change needs a restart.
