//! With the `petsc` feature, compiles the binding against PETSc's own headers.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "petsc")]
    if let Err(problem) = bind_petsc() {
        println!("cargo::error={problem}");
    }
}

#[cfg(feature = "petsc")]
fn bind_petsc() -> Result<(), String> {
    const SOURCE: &str = "src/linalg/petsc/binding.c";
    println!("cargo::rerun-if-changed={SOURCE}");
    let find = |links: bool| {
        let mut search = pkg_config::Config::new();
        search.cargo_metadata(links).atleast_version("3.18");
        search.probe("petsc").map_err(|_| {
            "pkg-config finds no PETSc of version 3.18 or later; install it, and add its lib/pkgconfig to PKG_CONFIG_PATH".to_owned()
        })
    };
    let mut build = cc::Build::new();
    // The wrapper knows where the headers of MPI are.
    build.compiler(std::env::var("MPICC").unwrap_or_else(|_| "mpicc".into()));
    build.includes(find(false)?.include_paths).file(SOURCE);
    let failed =
        |_| "the binding does not compile with this PETSc, for the reason above".to_owned();
    build.try_compile("eddyfem_petsc").map_err(failed)?;
    // PETSc must follow the binding on the linker's line.
    find(true).map(drop)
}
