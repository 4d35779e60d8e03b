/* build.rs links these in place of the functions whose names follow `__wrap_`. */

/* glibc asks /proc where the program lies, for libraries that it might load from there. This says "not known". */
const char *__wrap__dl_get_origin(void) { return (const char *)-1; }

/* The unwinder finds its tables through their header as well, so no page of them need be read at each start. */
void __wrap___register_frame_info(void) {}
void __wrap___deregister_frame_info(void) {}
