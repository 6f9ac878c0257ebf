"""Fill the cache of lifted-bb's kernels, for the ordinary choice rule and for limited choice."""

from cfld_lifted_bb.compilation import compile_kernels

if __name__ == "__main__":
    for limited_choice in (False, True):
        compile_kernels(lambda: None, limited_choice=limited_choice)
