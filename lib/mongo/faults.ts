// MongoDB adds codes with each release, and hosted ones have their own. So these lists name the codes that are known
// to be permanent, and any other is taken to be transient.
import { MongoServerError } from "mongodb";

/** What is wrong with one document, under the collection's indexes and validator. */
export const DOCUMENT_FAULTS = {
  BadValue: 2,
  TypeMismatch: 14,
  Overflow: 15,
  InvalidBSON: 22,
  DollarPrefixedFieldName: 52,
  InvalidIdField: 53,
  EmptyFieldName: 56,
  DottedFieldName: 57,
  ShardKeyNotFound: 61,
  ImmutableField: 66,
  DocumentValidationFailure: 121,
  CannotIndexParallelArrays: 171,
  CannotBuildIndexKeys: 201,
  BSONObjectTooLarge: 10334,
  DuplicateKey: 11000,
  // MongoDB has only numbers for these.
  GeoValueNotNumeric: 13026,
  GeoPointOutOfBounds: 13027,
  GeoFieldEmpty: 13067,
  GeoFieldTooShort: 13068,
  AmbiguousFieldInArray: 16746,
  CannotExtractGeoKeys: 16755,
  NoGeoKeys: 16756,
  HashedArray: 16766,
  GeoLocationExpected: 16804,
  LanguageOverrideNotText: 17261,
  LanguageOverrideUnsupported: 17262,
  TooLargeAfterUpdate: 17419,
  TooLargeToUpsert: 17420,
} as const;

/** What is wrong with a command, for this collection or this server. */
const COMMAND_FAULTS = {
  FailedToParse: 9,
  IllegalOperation: 20,
  NamespaceExists: 48,
  CommandNotFound: 59,
  CannotCreateIndex: 67,
  InvalidOptions: 72,
  InvalidNamespace: 73,
  IndexOptionsConflict: 85,
  IndexKeySpecsConflict: 86,
  CommandNotSupported: 115,
  CommandNotSupportedOnView: 166,
  OptionNotSupportedOnView: 167,
  InvalidIndexSpecificationOption: 197,
  UnknownField: 40415,
} as const;

export const ACCESS_FAULTS = { Unauthorized: 13, AuthenticationFailed: 18, AtlasError: 8000 } as const;

const ofDocument = new Set<unknown>(Object.values(DOCUMENT_FAULTS));
const ofCommand = new Set<unknown>(Object.values(COMMAND_FAULTS));

export function isDocumentFault(code: unknown): boolean {
  return ofDocument.has(code);
}

/** Whether our user may not do this, by MongoDB's rules or by those of Atlas. */
export function isForbidden(error: unknown): boolean {
  const { Unauthorized, AtlasError } = ACCESS_FAULTS;
  return error instanceof MongoServerError && (error.code === Unauthorized || error.code === AtlasError);
}

/** Whether MongoDB understood the operation and will refuse it again. */
export function isRefusal(error: unknown): error is MongoServerError {
  return (
    error instanceof MongoServerError &&
    error.name !== "MongoWriteConcernError" &&
    (ofDocument.has(error.code) || ofCommand.has(error.code))
  );
}
