// This is the entry point of silent-token.button.min.js. The client comes first, so the buttons find it.

import '../script/index.js';
import '../element/index.js';
