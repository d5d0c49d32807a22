import { RemovalPolicy, type Duration, type Size } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal, type IRole } from 'aws-cdk-lib/aws-iam';
import { Architecture, Code, Function, LoggingFormat, Runtime, type FunctionOptions } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays, type ILogGroup } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';

export interface FunctionSpec extends Pick<FunctionOptions, 'description' | 'vpc' | 'vpcSubnets' | 'securityGroups'> {
  readonly bundle: string;
  readonly handler: string;
  /** @default - Node */
  readonly runtime?: Runtime;
  readonly memorySize: number;
  readonly ephemeralStorageSize?: Size;
  readonly timeout: Duration;
  readonly role: IRole;
  readonly environment: Record<string, string>;
}

/** Makes a pipeline's functions alike: one log group, one architecture, and roles that may write only to that log group. */
export class Functions {
  readonly logGroup: ILogGroup;

  constructor(
    private readonly scope: Construct,
    readonly architecture: Architecture = Architecture.X86_64,
    retention: RetentionDays = RetentionDays.THREE_MONTHS,
  ) {
    this.logGroup = new LogGroup(scope, 'Logs', { retention, removalPolicy: RemovalPolicy.DESTROY });
  }

  /** Makes a role for a function, which the other `services` may assume too. */
  role(id: string, ...services: string[]): Role {
    const role = new Role(this.scope, id, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    role.assumeRolePolicy?.addStatements(
      ...services.map(
        (service) => new PolicyStatement({ actions: ['sts:AssumeRole'], principals: [new ServicePrincipal(service)] }),
      ),
    );
    this.logGroup.grantWrite(role);
    return role;
  }

  /** Makes a function from a bundle. */
  add(id: string, { bundle, runtime = Runtime.NODEJS_24_X, ...spec }: FunctionSpec): Function {
    const { architecture, logGroup } = this;
    return new Function(this.scope, id, {
      ...spec,
      code: Code.fromAsset(bundle),
      runtime,
      architecture,
      logGroup,
      loggingFormat: LoggingFormat.JSON,
    });
  }
}
