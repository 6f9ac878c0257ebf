from .what_if import Answer as Answer, sweep as sweep
