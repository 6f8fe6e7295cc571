// Importing this file registers the built-in components in `OWN_KINDS`.

import "./mod.ts";
import "./statistics/of_dataset.ts";
