# What figures and reports show in place of a key. Tables keep the keys. *Thus* for italics.

msbayes: msBayes
ushaped: U-shaped
uniform: Uniform
dpp: DPP
dpp_ordered: DPP, ordered
exp: Exponential

philippines_msbayes: msBayes
philippines_uniform: Uniform
philippines_dpp: DPP
philippines_dpp_inform: DPP, informed
philippines_dpp_simple: DPP, simple
negros_panay_unordered: Negros–Panay, sorted
negros_panay_ordered: Negros–Panay, ordered

validation: 8 pairs, 1 locus
philippines: 22 pairs, 1 locus
many_loci: 3 pairs, 200 loci

frac_mode_1: share taken for one event
mean_p1: mean P(one event)
rmse: RMSE of

Crocidura.beatus.Leyte_Samar: "*Crocidura beatus*, Leyte–Samar"
Crocidura.negrina-panayensis.Negros_Panay: "*Crocidura negrina/panayensis*, Negros–Panay"
Cynopterus.brachyotis.Biliran_Mindanao: "*Cynopterus brachyotis*, Biliran–Mindanao"
Cynopterus.brachyotis.Negros_Panay: "*Cynopterus brachyotis*, Negros–Panay"
Cyrtodactylus.gubaot-sumuroi.Leyte_Samar: "*Cyrtodactylus gubaot/sumuroi*, Leyte–Samar"
Cyrtodactylus.annulatus.Bohol_Mindanao: "*Cyrtodactylus annulatus*, Bohol–Mindanao"
Cyrtodactylus.philippinicus.Negros_Panay: "*Cyrtodactylus philippinicus*, Negros–Panay"
Dendrolaphis.marenae.Negros_Panay: "*Dendrelaphis marenae*, Negros–Panay"
Gekko.mindorensis.Negros_Panay: "*Gekko mindorensis*, Negros–Panay"
Haplonycteris.fischeri.Biliran_Mindanao: "*Haplonycteris fischeri*, Biliran–Mindanao"
Haplonycteris.fischeri.Negros_Panay: "*Haplonycteris fischeri*, Negros–Panay"
Hipposideros.obscurus.Leyte_Mindanao: "*Hipposideros obscurus*, Leyte–Mindanao"
Hipposideros.pygmaeus.Bohol_Mindanao: "*Hipposideros pygmaeus*, Bohol–Mindanao"
Limnonectes.leytensis.Bohol_Mindanao: "*Limnonectes leytensis*, Bohol–Mindanao"
Limnonectes.magnus.Bohol_Mindanao: "*Limnonectes magnus*, Bohol–Mindanao"
Macroglossus.minimus.Biliran_Mindanao: "*Macroglossus minimus*, Biliran–Mindanao"
Macroglossus.minimus.Negros_Panay: "*Macroglossus minimus*, Negros–Panay"
Ptenochirus.jagori.Leyte_Mindanao: "*Ptenochirus jagori*, Leyte–Mindanao"
Ptenochirus.jagori.Negros_Panay: "*Ptenochirus jagori*, Negros–Panay"
Ptenochirus.minor.Biliran_Mindanao: "*Ptenochirus minor*, Biliran–Mindanao"
Insulasaurus.arborens.Negros_Panay: "*Insulasaurus arborens*, Negros–Panay"
Pinoyscincus.jagori.Mindanao_Samar: "*Pinoyscincus jagori*, Mindanao–Samar"
