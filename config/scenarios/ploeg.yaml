format_version: 1
description: "Ploeg's gains in the reference run, under the same attack"
gains: ploeg
link:
  dropouts: 5
