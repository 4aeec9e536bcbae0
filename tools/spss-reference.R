# Stores one analysis by SPSS 27 for the tests: the DOSPERT items' correlations and their unrotated,
# varimax and promax loadings, as Grieder and Steiner published them in the EFAtools package.
# Usage: Rscript tools/spss-reference.R

analysis <- c(EFAtools::SPSS_27$DOSPERT, EFAtools::DOSPERT["cormat"])
saveRDS(analysis, "tests/testthat/stored/spss-27.rds", version = 2L)
