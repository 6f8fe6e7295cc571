import type { Complex, NumericArray } from "../../features/dtype.ts";
import type { Tensor } from "../../features/shapes.ts";

/**
 * The columns of a batch of examples of type `T`. Numbers of one shape are stacked in a typed
 * array, and anything else is an array with a value for each example.
 */
export type Batch<T> = { [Name in keyof T]: BatchColumn<T[Name]> };

type NumberArray = Exclude<NumericArray, BigInt64Array | BigUint64Array>;

type BatchColumn<Value> = unknown extends Value ? unknown
  : [Value] extends [boolean] ? Uint8Array
  : [Value] extends [number] ? NumberArray
  : [Value] extends [bigint] ? BigInt64Array | BigUint64Array
  : [Value] extends [Tensor<infer Data>] ? Tensor<Data> | Value[]
  : [Value] extends [unknown[]] ? Tensor | Value[]
  : [Value] extends [Uint8Array | Complex] ? Value[]
  : [Value] extends [object] ? Batch<Value>
  : Value[];

/** Options of `Reader.batches` and `Reader.arrow`. */
export interface BatchOptions {
  /** Drops the last batch if it is incomplete. */
  dropRemainder?: boolean;
}
