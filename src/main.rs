/// Much of a call's cost is the transport's small allocations, which this makes faster than glibc.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    lictor::run_command_line()
}
