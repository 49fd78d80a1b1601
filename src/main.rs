use std::ffi::c_long;

use libmimalloc_sys::{mi_option_set_default, mi_option_t};

// Fits allocate many small, aligned buffers, which the system allocator is slow at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` of mimalloc.h, which the bindings do not name.
const PURGE_DELAY: mi_option_t = 15;
/// Freed memory goes back to the system after this long. With mimalloc's own second, the buffers of large answers in
/// quick succession pile up. A tenth of it costs batches nothing measurable.
const PURGE_DELAY_MILLISECONDS: c_long = 100;

#[expect(unsafe_code, reason = "mimalloc has no safe way to set an option")]
fn return_freed_memory_soon() {
    // SAFETY: options are not thread-safe, and no other thread has started.
    unsafe { mi_option_set_default(PURGE_DELAY, PURGE_DELAY_MILLISECONDS) };
}

fn main() -> std::process::ExitCode {
    return_freed_memory_soon();
    ramal::run_cli()
}
