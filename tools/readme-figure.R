# Draws the picture in the README. The package must be installed.
# Usage: Rscript tools/readme-figure.R

library(idfa)
items <- psych::bfi[c(1:10, 16:20)]
fit <- idfa(items, 3L)
fit <- idfa_label(fit, c("Neurotic", "Conscientious", "Agreeable"))
grDevices::png("man/figures/diagram.png", 800L, 450L, res = 110L)
plot(fit, type = "diagram", cutoff = 0.2, main = "")
invisible(grDevices::dev.off())
