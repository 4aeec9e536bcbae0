# Shared by the scripts here, which source it. It moves to the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export MAKEFLAGS="${MAKEFLAGS:--j2}"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# need COMMAND PACKAGE: installs the Debian package if the command is missing.
need() {
  if command -v "$1" > /dev/null; then return; fi
  if [ "$(id -u)" != 0 ] || ! command -v apt-get > /dev/null; then
    echo "$1 is needed. Install it (on Debian: apt-get install $2) and run this again." >&2
    exit 1
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$2" > /dev/null
}

# dependencies JOB: installs the R packages for a job of tools/dependencies.R.
dependencies() {
  for command in Rscript make g++ gfortran; do need "$command" r-base-dev; done
  Rscript tools/dependencies.R "$1"
}

# need_debian PACKAGE...: the same for packages that bring no command of their own.
need_debian() {
  for package in "$@"; do
    if ! dpkg -s "$package" > /dev/null 2>&1; then need "$package" "$package"; fi
  done
}

# The flags that find R's, Rcpp's and Armadillo's headers, and exempt them from warnings.
header_flags() {
  Rscript -e 'cat(paste("-isystem", c(R.home("include"),
    file.path(find.package(c("Rcpp", "RcppArmadillo")), "include"))))'
}

# The flags with which any compiler can read src/.
preprocessor_flags() {
  make -s -f src/Makevars --eval 'flags:; @echo $(subst -I.,-Isrc,$(PKG_CPPFLAGS))' flags
  header_flags
}

# install_package [OPTIONS]: builds in a copy, so that no object file is ever stale.
install_package() {
  local root=$PWD
  echo "Building idfa"
  (
    cd "$scratch"
    R CMD build --no-build-vignettes "$root" && R CMD INSTALL "$@" idfa_*.tar.gz
  ) > "$scratch/install.log" 2>&1 || { cat "$scratch/install.log" >&2; exit 1; }
}

cache() {
  Rscript -e 'cat(tools::R_user_dir("idfa", "cache"))'
}

# The tests on conda-forge's R, with its builds of the packages. Needs micromamba.
test_on_current_r() (
  prefix=$(cache)/current-r
  if [ ! -x "$prefix/bin/R" ]; then
    micromamba create -y -q -p "$prefix" --override-channels -c conda-forge 'r-base>=4.5' \
      r-{generics,gparotation,rcpp,rcpparmadillo,rlang,testthat,withr,callr,codetools,matrix,mass} \
      r-{ps,psych,lavaan,survey,mitools,haven,future.apply,rmarkdown} || return 1
  fi
  export PATH="$prefix/bin:$PATH" R_LIBS="$scratch/current"
  mkdir "$R_LIBS"
  install_package --library="$R_LIBS"
  R --version | head -n 1
  Rscript tools/run-tests.R "$@"
)
