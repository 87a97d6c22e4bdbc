# Table 1 of Biswas and Fontbona, against the tamed reference that their text states and an untamed one.
model: double_well
levels: 8..17
reference.level: 18
runs: 1900
label: the reference's taming is ${reference.taming}
sweep:
  reference.taming: [paper, none]
