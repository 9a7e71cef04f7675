hopd_test(fib hopd_fib)
