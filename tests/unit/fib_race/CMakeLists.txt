hopd_test(fib_race hopd_rib Threads::Threads)
