hopd_module(link PUBLIC hopd_net hopd_fib)
