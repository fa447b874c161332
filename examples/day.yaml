# A short day for the config that `plugpath init` writes:
#   plugpath simulate --config line/plugpath.yaml --day-file examples/day.yaml --speed 20
misjudged_percent: 1.5      # of the cells; else the config's simulator.misjudged_percent
door_percent: 5             # of the targets: a door is opened while it is in the machine
unread_percent: 0.1         # of the targets' barcodes
careless_percent: 0         # of the stops and changes: the operator first does a wrong thing

lots:
  - code: A-204
    targets: 10
    gap_percent: 8
    leftovers: 2            # its first two supplies are half used
  - code: A-205             # a poor lot
    targets: 4
    gap_percent: 55
  - code: B-117
    targets: 6
    gap_percent: 0
    blocked_column: 3       # the seeder left it empty in every tray; or blocked_row
    break_seconds: 60       # no tray comes for a minute before this lot
  - code: C-330
    recipe: 2               # the operator changes over first
    targets: 8
    gap_percent: 15
    dry_plugs: 24           # a patch in its first whole supply
    supplies: 1             # then it runs out, which matters with mix_lots: false
