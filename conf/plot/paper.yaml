# Figures that go into a journal's column as they are. Their caption is yours to write.
defaults: [screen]
name: paper
title: false
footer: false
size: 3.3  # inches, or 84 mm: the columns of most journals are 3.3 to 3.5 wide
