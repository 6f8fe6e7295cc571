// Importing this fills `OWN_KINDS`.

import "./mod.ts";
import "./statistics/of_dataset.ts";
