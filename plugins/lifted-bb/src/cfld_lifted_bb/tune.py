import os
def g(n,d): return type(d)(os.environ.get(n,d))
POW=g('POW',1.0); DECAY=g('DECAY',1.0)
vals=[g(n,float(d)) for n,d in dict(PULL=.25,MOVED=.02,PENALTY=.3,OVER=1,SWEEP_STOP=.05,PASSES=3,SWEEPS=5,ROUNDS=12,SLACK=1.5,RELIABLE=1,PROBES=8,FLOOR=.01,BACK=.8).items()]
