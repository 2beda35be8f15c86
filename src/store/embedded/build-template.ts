// The second step of "npm run build".
import { saveTemplateIfMissing } from './template.js';

await saveTemplateIfMissing();
