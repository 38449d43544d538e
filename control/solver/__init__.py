"""The optimal-control solver. It knows nothing of software testing.

It is a direct method with an indirect check. `transcription` turns a problem into a nonlinear programme (NLP)
by Radau collocation, and solves that by reduced-space trust-region SQP. `search` runs it from many initial
guesses and finds the switching structure. `paths` integrates a given control again, and `certificate` checks
Pontryagin's minimum principle on the result.

These words recur throughout:
    arc: An interval on which the control stays on one face of the admissible set.
    segment, knot: A mesh interval within an arc, and a mesh point.
    phase: A fixed interval of time with one system and one set of control bounds.
    change, piece: A switch of parameters at a free time, and the interval between two of them.
    pause: A phase in which only one control is admissible.
    limit: A constraint on a function of state and time, either at one time or along the path.
    rest: The admissible control that is nearest to zero.
    expense: The running cost of a control, as a measure of how much is at stake.
"""
