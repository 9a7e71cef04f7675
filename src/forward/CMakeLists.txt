hopd_module(forward PUBLIC hopd_net hopd_fib hopd_filter)
