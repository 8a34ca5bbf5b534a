/**
 * When ECharts 6 redraws a brush on a parallel axis, it forgets `areaSelectStyle` and paints it opaque, over the labels.
 * It copies that default from these tokens as it loads, so this module must be imported before ECharts itself.
 */
import tokens from 'echarts/lib/visual/tokens.js';

/** The colours of a brush, which suit both the light and the dark theme. */
export const BRUSH = { color: 'rgba(110, 135, 250, 0.25)', borderColor: 'rgba(110, 135, 250, 0.9)' };

tokens.color.borderTint = BRUSH.color;
tokens.color.backgroundTint = BRUSH.borderColor;
