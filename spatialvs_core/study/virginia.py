"""Facts about the Virginia Lyme disease study of Xie et al. (arXiv:1809.06418)."""

# In the order of the paper's Table 1. CWED is contrast-weighted edge density; TECI, total edge contrast index.
COVARIATES = {
    "Dvlpd_NLCD06": "Developed land, share of the tract",
    "Forest_NLCD06": "Forest, share of the tract",
    "Herbaceous_NLCD06": "Herbaceous cover, share of the tract",
    "Tract_Frag06": "Forest fragments, share of the tract",
    "FragPerim06": "Perimeter of forest fragments per unit of area",
    "CWED_DF06": "Edge density, developed to forest",
    "TECI_DF06": "Edge contrast, developed to forest",
    "CWED_FH06": "Edge density, forest to herbaceous",
    "TECI_FH06": "Edge contrast, forest to herbaceous",
    "CWED_HD06": "Edge density, herbaceous to developed",
    "TECI_HD06": "Edge contrast, herbaceous to developed",
    "Pop_den": "Population density, 2010",
    "Median_age": "Median age, 2010",
    "Mean_income": "Mean income, 2010",
}
POPULATION_PER = 20_000
TRACTS = {"0": 583, "1": 1275}
TUNING = {"0": (0.15, 1.0, 5.66, 0.9), "1": (14.692, 1.0, 4.231, 0.75)}

# EPA Level III ecoregion codes of Eco_id 0 and Eco_id 1.
SUBREGIONS = {"North and west": ("64", "66", "67", "69"), "South and east": ("45", "63", "65")}
