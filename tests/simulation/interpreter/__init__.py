"""A slow, obvious interpreter of policies, against which the compiler and the engine are tested.

It works from a policy's syntax and from the builder's rows, one donor and one candidate at a time. Of
elasdsl it imports only the syntax nodes, so it cannot share a mistake with the resolver, the compiler or
the engine. Read its modules in this order:

    values      units, words and missing values
    pairs       the value of an expression for one donor and one candidate
    rules       a policy's statements, sorted by kind
    histories   a candidate's facts at any moment, with the exceptions that they hold
    draws       the random numbers of `lottery` and `supply`
    allocation  match lists, and a run in which every first offer is accepted

It covers what the generated policies and three bundled ones use. It knows nothing of the fitted models,
profiles, rescue, splitting or new obligations.
"""
