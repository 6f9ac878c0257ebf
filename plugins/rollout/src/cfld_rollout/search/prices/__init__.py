"""A bound and better schedules from solving each year by itself, with prices on what links the years.

Let y_t say which choices are in place in year t. The net present value is Σ_t V_t(y_t), where V_t is that year's
discounted gain, less the interest on the investments in place. Only *links* tie the years together: the budgets, and
that nothing is undone. Each is a row a · (y_t − y_s) ≤ b. So for any prices μ ≥ 0,

    npv ≤ Σ_links μ · b + Σ_t max_y [V_t(y) − charge_t · y],

where charge_t collects the terms μ · a of year t. Each maximum is an ordinary solve of one year, and its bound is used.
A tree splits the schedules until each branch has prices that prune it.

The proof rests on that inequality, on the links being valid, and on each split covering all schedules. How the prices
are chosen matters only for speed.
"""
