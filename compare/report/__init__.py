"""The page and the terminal say what the model is, give the verdict, and answer the job.

wording, answer, concerns     what both of them say
page, tables, junit           the files that are written
figure, drawings, plots       figures in general, pictures of states, the residual entropy
curves, two_point, scattering figures against the temperature, the distance and the wavevector
criticality                   the evidence for each transition
"""
