hopd_module(bond PUBLIC hopd_net hopd_fib hopd_link)
