import { definePipeline, range, writeJsonl } from "shardline";

export default definePipeline(() => [writeJsonl(range(3).map((n) => ({ n })), "sink")]);
