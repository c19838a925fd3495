"""How a calculation is carried out, apart from its physics.

errors      names the two ways in which a step gives up
budget      counts operations, so that no result depends on the machine
tasks       queues independent steps, which other ranks may take
checkpoint  keeps finished steps in `tn.h5`
context     hands a step its settings, its group of the checkpoint and its count of work
"""
