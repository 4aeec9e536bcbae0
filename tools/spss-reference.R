# Stores one analysis by SPSS 27 for the tests: the DOSPERT items' unrotated, varimax and promax
# loadings, as Grieder and Steiner published them in the EFAtools package.
# Usage: Rscript tools/spss-reference.R

saveRDS(EFAtools::SPSS_27$DOSPERT, "tests/testthat/stored/spss-27.rds", version = 2L)
