// The constructors that users reach as `features.NAME`. Each checks its options at once.

export { classLabel } from "./declare/labels.ts";
export { audio, bbox, image, labeledImage, video } from "./declare/media.ts";
export {
  dataset,
  dict,
  sequence,
  translation,
  translationVariableLanguages,
} from "./declare/nested.ts";
export { nullable, optional, scalar, tensor, text } from "./declare/values.ts";
