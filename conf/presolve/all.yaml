# In this order: each leaves work for the next. See docs/presolve.md.
penalties: {}
dependents: {}
tightening: {}
