# Figures to read at a desk: each has a title, and a footer that explains it.
name: screen
title: true          # the model and the method; or a text of your own, or false
footer: true         # false leaves the explanations to the report
size: null           # in inches: a width, or [width,height]; to suit the figure by default
formats: [png, pdf]  # of the files; also svg and eps
style: null          # a Matplotlib style, by name or file
x: null              # for a sweep's answers: the axis, in the swept parameters, such as 1/D
curve: null          # and a curve to compare them with, such as 4.44*exp(0.25/D)
xscale: null         # linear or log; to suit the answers by default
yscale: null         # likewise
xlabel: null         # the name of the answers' horizontal axis
ylabel: null         # and of the vertical one
curve_label: null    # the curve's name in the legend; its formula by default
