hopd_module(sim PUBLIC hopd_router)
